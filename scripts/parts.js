/**
 * Splits the built library into a core and parts that load at their first call. Loading is most of what easycl adds to a
 * short script, and goes by the amount of code. The source knows nothing of this.
 *
 * Outside its part, a module's exports become functions that load the part and call on, so only plain functions may be
 * imported from it there. A part is one function, which takes all that it imports from outside as its argument.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { posix, relative, resolve, sep } from 'node:path';

/** What a script needs only if it misses the cache, or uses that feature. */
export const PARTS = {
  reflection: /^(easycl\/(reflect|probeTypes|parameters)|source\/(scan|declarations|tokens|probe|diagnostics))$/,
  templates: /^templates\/(?!TemplatedKernel$)/,
  operations: /^ops\//,
  tuning: /^tuning\//,
  reports: /^profiling\/(report|exports|svg|text)$/,
  regions: /^wrappers\/(rect|mapping)$/,
  programs: /^easycl\/(linking|tags|partition)$/,
};

const SOURCE = resolve('src');
const idOf = (path) => relative(SOURCE, path).replaceAll(sep, '/').replace(/\.ts$/, '');
const partOf = (id) => Object.keys(PARTS).find((part) => PARTS[part].test(id));
const targetOf = (importer, path) => posix.join(posix.dirname(importer), path);

/** Each value that a module takes from another: `name`, from the module `from`, for the module `by`. */
function findCrossings() {
  const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith('.ts'));
  return files.flatMap((file) => {
    const by = idOf(resolve(SOURCE, file));
    const statements = readFileSync(resolve(SOURCE, file), 'utf8').matchAll(
      /^(?:im|ex)port \{([^}]*)\} from '(\..*)'/gm,
    );
    return [...statements].flatMap(([, list, path]) => {
      const from = targetOf(by, path);
      const names = partOf(from) === partOf(by) ? [] : list.split(',').map((entry) => entry.trim().split(' ')[0]);
      return names.filter((name) => name && name !== 'type').map((name) => ({ name, from, by, part: partOf(from) }));
    });
  });
}

export const CROSSINGS = findCrossings();

const namesOf = (list) => [...new Set(list.map(({ name }) => name))];
const importsOf = (list) => [...new Set(list.map(({ name, from }) => `import { ${name} } from './${from}';`))].join('');

/** Gives a module from outside `part` the text that `standIn` makes of its id, and the entry the text `entry`. */
function plugin(part, entry, standIn) {
  const virtual = (contents) => ({ contents, resolveDir: SOURCE });
  return {
    name: 'parts',
    setup(build) {
      build.onResolve({ filter: /.*/ }, ({ kind, path, resolveDir }) => {
        if (kind === 'entry-point') return { path: 'entry', namespace: 'generated' };
        if (path.endsWith('.cjs')) return { path, external: true };
        const id = path.startsWith('.') ? idOf(resolve(resolveDir, path)) : undefined;
        return id === 'loaders' || (id && partOf(id) !== part) ? { path: id, namespace: 'generated' } : undefined;
      });
      build.onLoad({ filter: /.*/, namespace: 'generated' }, ({ path }) =>
        virtual(path === 'entry' ? entry : standIn(path)),
      );
    },
  };
}

/** The build settings for the core. */
export function core() {
  const needsOf = (part) => CROSSINGS.filter(({ by }) => partOf(by) === part);
  // The loaders are set last, so that what they import cannot change the order in which modules start.
  const entry = [
    "export * from './index'; import { load } from './loaders';",
    importsOf(Object.keys(PARTS).flatMap(needsOf)),
    ...Object.keys(PARTS).map(
      (part) =>
        `let ${part}Part; load.${part} = () => (${part}Part ??= require('./${part}.cjs')({ ${namesOf(needsOf(part))} }));`,
    ),
  ];
  const forward = (id) => (name) => `export function ${name}(...all) { return load.${partOf(id)}().${name}(...all); }`;
  const standIn = (id) =>
    id === 'loaders'
      ? 'export const load = {};'
      : `import { load } from './loaders'; ${namesOf(CROSSINGS.filter(({ from }) => from === id))
          .map(forward(id))
          .join('')}`;
  return { entry: { index: 'src/index.ts' }, esbuildPlugins: [plugin(undefined, entry.join('\n'), standIn)] };
}

/** The build settings for one part. */
export function part(name) {
  const given = CROSSINGS.filter(({ part }) => part === name);
  const taken = (id) => namesOf(CROSSINGS.filter(({ from, by }) => from === id && partOf(by) === name));
  return {
    entry: { [name]: 'src/index.ts' },
    esbuildPlugins: [
      plugin(
        name,
        `${importsOf(given)} export { ${namesOf(given)} };`,
        (id) => `export const { ${taken(id)} } = outside;`,
      ),
    ],
    banner: { js: "'use strict'; module.exports = (outside) => { const module = {};" },
    footer: { js: 'return module.exports; };' },
  };
}
