import { TranslationUnit } from '../easycl/build/TranslationUnit';
import { CLKernel } from '../easycl/CLProgram';
import type { EasyCL } from '../easycl/EasyCL';
import { buildOneKernel, buildSources } from '../easycl/openProgram';
import { checkString } from '../errors/checks';
import { EasyCLError, wrongContextError } from '../errors/EasyCLError';
import { runStepsAsync } from '../opencl/buildThread';
import { type Steps, waitFor } from '../opencl/slowCalls';
import { type BuildSettings, parseOptions, settingsOf } from '../source/preprocess/options';
import { sourceFromFile, sourceFromString, type SourceText } from '../source/text/files';
import { renderTemplate } from '../templates/render';
import type { TuneOptions, Variant } from './types';
import { waitForBuild } from './waits';

/** What is being tuned: a source that is built for each variant, or one kernel that is already built. */
export interface Subject {
  readonly name: string;
  /** The source and options, as part of the stored result's cache key. */
  readonly identity: readonly string[];
  /** For an inline kernel: the subject as earlier releases identified it, with its position in the script. */
  readonly positioned?: Subject;
  /** All the text that a variant compiles, headers included; undefined if that cannot be known. */
  inputsOf(variant: Variant): readonly string[] | undefined;
  /**
   * Calls `use` with the variant's kernel. A kernel that is built for this is not cached, and is disposed afterwards.
   */
  borrow<R>(variant: Variant, use: (kernel: CLKernel) => Steps<R>): Steps<R>;
  /** The variant's kernel for the user to keep, built through the cache. */
  keep(variant: Variant): Steps<CLKernel>;
}

function builtSubject(
  cl: EasyCL,
  kernel: CLKernel,
  source = kernel.program.sourceWithoutPadding ?? kernel.program.source,
): Subject {
  const { program, name } = kernel;
  if (program.owner !== cl) throw wrongContextError('tune: the kernel');
  const identity = [source ?? Buffer.from(program.getBinary()).toString('base64'), program.options];
  return {
    name,
    identity,
    positioned: source === program.source ? undefined : builtSubject(cl, kernel, program.source),
    inputsOf: () => identity,
    borrow: (_, use) => use(kernel),
    keep: () => waitFor({ blocking: () => kernel, async: () => Promise.resolve(kernel) }),
  };
}

function sourceSubject(
  cl: EasyCL,
  name: string,
  text: SourceText,
  isTemplate: boolean,
  settings: BuildSettings,
  signal: AbortSignal | undefined,
): Subject {
  const { includeDirs, prelude, flags } = parseOptions(settings);
  const prepare = ({ values, defines }: Variant): [SourceText[], BuildSettings] => [
    [isTemplate ? renderTemplate(text, values, includeDirs) : text],
    { ...settings, defines: { ...settings.defines, ...defines } },
  ];
  return {
    name,
    identity: [text.text, prelude, flags],
    inputsOf(variant) {
      const [sources, options] = prepare(variant);
      return new TranslationUnit(sources, parseOptions(options)).inputs;
    },
    *borrow(variant, use) {
      const [sources, options] = prepare(variant);
      const build = buildSources(cl, sources, { ...options, tag: undefined }, { keep: false });
      const program = yield* waitForBuild(cl.context, build, signal);
      const kernel = program.intoKernel(name);
      try {
        return yield* use(kernel);
      } finally {
        kernel.dispose();
      }
    },
    keep(variant) {
      const [sources, options] = prepare(variant);
      return waitFor({
        blocking: () => buildOneKernel(cl, sources, name, options),
        async: async () =>
          (await runStepsAsync(cl.context, buildSources(cl, sources, options), signal)).intoKernel(name),
      });
    },
  };
}

export function subjectOf(
  cl: EasyCL,
  { kernel, file, source, values, defines, options, signal }: TuneOptions,
): Subject {
  if (kernel instanceof CLKernel) {
    if ([file, source, values, defines, options].every((given) => given === undefined)) return builtSubject(cl, kernel);
    throw new EasyCLError(
      'INVALID_VALUE',
      'tune: a built kernel has only its local size to tune. For more, give its name and its file or source.',
    );
  }
  checkString('tune: kernel', kernel);
  if ((file === undefined) === (source === undefined))
    throw new EasyCLError('INVALID_VALUE', 'tune: give either file or source.');
  const text = file === undefined ? sourceFromString(source) : sourceFromFile(file);
  return sourceSubject(cl, kernel, text, values !== undefined, settingsOf(options), signal);
}
