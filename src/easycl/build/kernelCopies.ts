import { roundUp } from '../../layout/arithmetic';
import { DEVICE } from '../../opencl/constants';
import { deviceProperties } from '../../opencl/devices';
import { EasyCLError } from '../../errors/EasyCLError';
import type { Steps } from '../../opencl/slowCalls';
import { PIECE_VALUES } from '../../source/rewriter/pieces';
import { type CopyKind, copyNameOf, rewriteKernels } from '../../source/rewriter/rewrite';
import { parseOptions } from '../../source/preprocess/options';
import { Unreadable } from '../../source/text/Unreadable';
import type { Builder } from './Builder';
import { BuildError } from './BuildError';
import type { Executable } from './Executable';
import { FrontEnd } from './FrontEnd';
import type { KernelParameter } from './parameters';
import { sourceRecipe } from './Recipe';
import { TranslationUnit } from './TranslationUnit';

/** The bytes of a copy's arguments: the kernel's own, and at most 8 for each that rewrite.ts adds. */
function copyArgumentBytes(parameters: readonly KernelParameter[], pointerBytes: number, copy: CopyKind): number {
  const [forChecks, forPieces] = [copy === 'pieces' ? 0 : 8, copy === 'checked' ? 0 : 8];
  let [own, added] = [0, forChecks + forPieces * PIECE_VALUES.length];
  for (const { kind, size = pointerBytes, alignment = size } of parameters) {
    own = kind === 'value' ? roundUp(alignment || 1, own) + size : roundUp(pointerBytes, own) + pointerBytes;
    if (kind === 'buffer' || kind === 'local') added += forChecks + forPieces;
  }
  return roundUp(8, own) + added;
}

/** Some drivers would refuse the build, and with it the other kernels' copies. Others fail only at the launch. */
function leaveOutTooManyArguments(
  { context: { device }, description, copies }: Executable,
  names: readonly string[],
  kind: CopyKind,
): void {
  const most = deviceProperties(device.id).number(DEVICE.MAX_PARAMETER_SIZE);
  for (const { name, parameters } of description.kernels) {
    const bytes = copyArgumentBytes(parameters, device.addressBits / 8, kind);
    if (bytes > most && names.includes(name))
      copies[kind].set(
        name,
        `would have ${bytes} bytes of arguments with its arrays' sizes, and the device allows ${most}`,
      );
  }
}

/**
 * Builds the rewritten copies of the kernels `names`, and enters them in `executable.copies`. The copies
 * are a program of their own, which goes through the cache by its own text. What cannot be rewritten or built is entered with
 * the reason, so this never fails a build.
 */
export function* addCopies(
  builder: Builder,
  executable: Executable,
  units: readonly TranslationUnit[],
  names: readonly string[],
  kind: CopyKind,
  keep = true,
): Steps<void> {
  const [known, noun] = [executable.copies[kind], kind === 'pieces' ? 'copy for pieces' : 'checked copy'];
  const missing = (): string[] => names.filter((name) => !known.has(name));
  if (missing().length === 0) return;
  leaveOutTooManyArguments(executable, missing(), kind);
  let reason = 'was loaded from a binary, with no source';
  for (const [index, unit] of units.entries()) {
    const frontEnd = yield* FrontEnd.read(builder.context, unit, index);
    if (executable.description.hasWrongGuess) yield* frontEnd.askCompiler();
    const { parsed, preprocessed } = frontEnd;
    if (parsed instanceof Unreadable || preprocessed instanceof Unreadable) {
      reason = (parsed as Unreadable).message;
      continue;
    }
    const own = missing().filter((name) => units.length === 1 || parsed.functions.has(name));
    const { source, legend, kernels } = rewriteKernels(parsed, preprocessed, own, kind);
    for (const [name, kernel] of kernels) if (kernel instanceof Unreadable) known.set(name, kernel.message);
    if (own.every((name) => known.has(name))) continue;

    const options = { ...parseOptions(undefined), flags: `${unit.flags} -w`.trim() };
    const rewritten = new TranslationUnit([{ text: source, name: `<${unit.name}, ${kind}>`, folder: '' }], options);
    try {
      const { executable: copies } = yield* builder.build({ ...sourceRecipe(rewritten), isCopy: true }, { keep });
      for (const [name, signature] of kernels) {
        const symbol = copyNameOf(name, kind);
        if (signature instanceof Unreadable || known.has(name) || !copies.kernelNames.includes(symbol)) continue;
        known.set(name, { executable: copies.hold(), symbol, legend, ...signature });
      }
      reason = `has a ${noun} that the driver cannot create`;
    } catch (error) {
      const isTooLarge = error instanceof EasyCLError && error.code === 'LIMIT_EXCEEDED';
      if (!(error instanceof BuildError) && !isTooLarge) throw error;
      const first = error instanceof BuildError && error.diagnostics.find(({ severity }) => severity === 'error');
      const problem = first ? first.text : isTooLarge ? "it is over the device's limits" : 'no reason given';
      reason = `has a ${noun} that does not compile (${problem})`;
    }
  }
  for (const name of missing()) known.set(name, reason);
}
