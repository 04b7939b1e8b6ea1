/** Counts the references to driver objects that calls take and give back. */
export class Ledger {
  held = { Context: 0, CommandQueue: 0, MemObject: 0, Sampler: 0, Program: 0, Kernel: 0, Event: 0 };
  made = 0;

  /** The kinds whose count is not zero. */
  outstanding() {
    return Object.fromEntries(Object.entries(this.held).filter(([, count]) => count !== 0));
  }

  /** `call`, counted as the OpenCL function `name`. */
  watch(name, call) {
    const [, verb, noun] = /^cl(Create|Link|Retain|Release|Enqueue)(\w+)/.exec(name) ?? [];
    const kind =
      verb === 'Enqueue'
        ? 'Event'
        : /Buffer|Image/.test(noun)
          ? 'MemObject'
          : Object.keys(this.held).find((each) => noun?.startsWith(each));
    if (!kind) return call;
    return (...args) => {
      const result = call(...args);
      const isMap = name === 'clEnqueueMapBuffer';
      let change = verb === 'Release' ? -1 : Number(verb === 'Retain' ? result === 0 : Boolean(result));
      if (verb === 'Enqueue') change = Number(args.at(isMap ? -2 : -1) !== null && (result === 0) !== isMap);
      this.held[kind] += change;
      this.made += Math.max(change, 0);
      return result;
    };
  }
}
