export { waitForSenders } from './remote/senders';
