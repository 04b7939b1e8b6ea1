/**
 * Puts `wrap(name, native)` in the place of each OpenCL function that easycl binds from now on. easycl loads an instance of
 * koffi of its own, so the place to catch it is where Node loads the add-on.
 */
export function wrapDriverCalls(wrap) {
  const { dlopen } = process;
  process.dlopen = (module, file, ...rest) => {
    dlopen.call(process, module, file, ...rest);
    if (!file.endsWith('koffi.node')) return;
    const { load } = module.exports;
    module.exports.load = (path) => {
      const library = load(path);
      if (path === null) return library;
      const func = (...declaration) => {
        const native = library.func(...declaration);
        const wrapped = wrap(declaration[1], native);
        return wrapped === native ? native : Object.assign(wrapped, { async: native.async });
      };
      return { func, symbol: (name) => library.symbol(name) };
    };
  };
}
