import { checkString, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { CLKernel } from './CLProgram';

/** Kernels kept under names of the user's choosing. */
export class KernelStore {
  private readonly kernels = new Map<string, CLKernel>();

  constructor(private readonly owner: object) {}

  add(name: string, kernel: unknown): void {
    if (!(kernel instanceof CLKernel)) throw invalid("storeKernel's second argument", 'a CLKernel', kernel);
    if (kernel.program.owner !== this.owner) {
      throw new EasyCLError(
        'WRONG_CONTEXT',
        `storeKernel: ${kernel.name} belongs to another EasyCL. Build it with this one.`,
      );
    }
    if (this.has(name)) {
      const message = `A kernel is already stored as "${name}". Check with kernelExists() first, or use another name.`;
      throw new EasyCLError('NAME_TAKEN', message);
    }
    this.kernels.set(name, kernel);
  }

  has(name: string): boolean {
    return this.kernels.has(checkString("A stored kernel's name", name));
  }

  get(name: string): CLKernel {
    if (this.has(name)) return this.kernels.get(name)!;
    const known =
      this.kernels.size > 0
        ? `The stored names are: ${[...this.kernels.keys()].join(', ')}.`
        : 'Call storeKernel() first.';
    throw new EasyCLError('UNKNOWN_KERNEL', `No kernel is stored as "${name}". ${known}`);
  }
}
