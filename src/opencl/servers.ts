export { isPoclRemote, serverOf } from './remote/servers';
