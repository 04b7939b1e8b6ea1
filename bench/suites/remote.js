import { canRunServers, runIsolated } from '../../scripts/remote/isolated.js';
import { check, missed } from '../harness.js';

export default function remote() {
  if (!canRunServers())
    return void missed.push('through two servers: not measured, since that needs Debian and network namespaces');
  const { status, stdout } = runIsolated('scripts/remote/measure.js', [], ['ignore', 'pipe', 'inherit']);
  process.stdout.write(stdout ?? '');
  check(status === 0, 'the run through two servers');
  missed.push(...(stdout.match(/(?<=MISSED ).*/g) ?? []));
}
