// This folder generates OpenCL C from templates. TemplatedKernel is the public class, and render.ts does the work, with Eta
// as the engine (compileTemplate.ts). braces.ts accepts C++ EasyCL's tag syntax, and lua.ts explains how to port its Lua.

import type { CLKernel, CLProgram } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { buildOneKernel, buildSources, warnOfExtraArguments } from '../easycl/openProgram';
import { checkRecord } from '../errors/checks';
import { INSPECT, abbreviatedList, formatInspect } from '../errors/inspect';
import { runSteps } from '../opencl/slowCalls';
import { type BuildOptions, parseOptions } from '../source/preprocess/options';
import { type PathLike, sourceFromFile, sourceFromString, type SourceText } from '../source/text/files';
import { renderTemplate, type TemplateValues } from './render';

/**
 * Builds kernels from templates of OpenCL C. In a template, `<%= value %>` inserts a value and `<% code %>` runs
 * JavaScript. A template without `<%` may use `{{value}}` and `{% code %}` instead.
 *
 * A template is code, and runs with your process's rights. Use only templates and values that you trust.
 *
 * @example
 * ```ts
 * const source = 'kernel void fill(global <%= type %> *x) { x[get_global_id(0)] = <%= value %>; }';
 * const fill = new TemplatedKernel(cl).set({ type: 'int', value: 7 }).buildKernelFromString(source, 'fill');
 * ```
 */
export class TemplatedKernel {
  readonly #cl: EasyCL;
  #values: TemplateValues = {};

  /** Creates a builder for the device `cl`, with no variables set. */
  constructor(cl: EasyCL) {
    this.#cl = checkEasyCL('TemplatedKernel', cl);
  }

  /** Sets a template variable for the builds that follow. */
  set(name: string, value: unknown): this;
  /** Sets several template variables for the builds that follow. Other variables keep their values. */
  set(values: TemplateValues): this;
  set(first: string | TemplateValues, value?: unknown): this {
    const values = typeof first === 'string' ? { [first]: value } : checkRecord("set's argument", first);
    this.#values = { ...this.#values, ...values };
    return this;
  }

  /**
   * Renders template text to OpenCL C, without building it.
   *
   * @throws `TEMPLATE_ERROR` if the template's JavaScript fails, or uses a variable that is not set.
   */
  render(source: string): string {
    return source === '' ? '' : renderTemplate(sourceFromString(source, '<template>'), this.#values, []).text;
  }

  /**
   * Renders a template file, builds it, and returns the kernel `name`. The program is cached by its rendered text.
   *
   * @throws `TEMPLATE_ERROR` if rendering fails, a `BuildError` if the result does not compile, or `UNKNOWN_KERNEL` if
   * it has no such kernel.
   */
  buildKernel(path: PathLike, name: string, options?: BuildOptions): CLKernel {
    warnOfExtraArguments('buildKernel', 3, arguments.length);
    return buildOneKernel(this.#cl, this.#sources(sourceFromFile(path), options), name, options);
  }

  /** Like {@link TemplatedKernel.buildKernel}, but takes the template as a string. */
  buildKernelFromString(source: string, name: string, options?: BuildOptions): CLKernel {
    warnOfExtraArguments('buildKernelFromString', 3, arguments.length);
    return buildOneKernel(this.#cl, this.#sources(sourceFromString(source, '<template>'), options), name, options);
  }

  /**
   * Renders a template file and builds it into a program, with all its kernels.
   *
   * @throws `TEMPLATE_ERROR` if rendering fails, or a `BuildError` if the result does not compile.
   */
  buildProgram(path: PathLike, options?: BuildOptions): CLProgram {
    warnOfExtraArguments('buildProgram', 2, arguments.length);
    return runSteps(buildSources(this.#cl, this.#sources(sourceFromFile(path), options), options));
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('TemplatedKernel', `values: ${abbreviatedList(Object.keys(this.#values)) || 'none'}`);
  }

  #sources(template: SourceText, options: BuildOptions | undefined): SourceText[] {
    return [renderTemplate(template, this.#values, parseOptions(options).includeDirs)];
  }
}
