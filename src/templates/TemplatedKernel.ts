import type { CLKernel, CLProgram } from '../easycl/CLProgram';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { buildOneKernel, buildSources, warnOfExtra } from '../easycl/openProgram';
import { checkRecord } from '../errors/checks';
import { INSPECT, listed, shown } from '../errors/inspect';
import { runSteps } from '../opencl/slowCalls';
import { type BuildOptions, parseOptions } from '../source/preprocess/options';
import { type PathLike, sourceFromFile, sourceFromString, type SourceText } from '../source/text/files';
import { renderTemplate, type TemplateValues } from './render';

/** Builds kernels from templates. A template is code, and runs with your process's rights: use only ones that you trust. */
export class TemplatedKernel {
  readonly #cl: EasyCL;
  #values: TemplateValues = {};

  constructor(cl: EasyCL) {
    this.#cl = checkEasyCL('TemplatedKernel', cl);
  }

  /** Sets one variable, or several, for the builds that follow. */
  set(name: string, value: unknown): this;
  set(values: TemplateValues): this;
  set(first: string | TemplateValues, value?: unknown): this {
    const values = typeof first === 'string' ? { [first]: value } : checkRecord("set's argument", first);
    this.#values = { ...this.#values, ...values };
    return this;
  }

  /** The OpenCL C that a template gives. */
  render(source: string): string {
    return source === '' ? '' : renderTemplate(sourceFromString(source, '<template>'), this.#values, []).text;
  }

  buildKernel(path: PathLike, name: string, options?: BuildOptions): CLKernel {
    warnOfExtra('buildKernel', 3, arguments.length);
    return buildOneKernel(this.#cl, this.#sources(sourceFromFile(path), options), name, options);
  }

  buildKernelFromString(source: string, name: string, options?: BuildOptions): CLKernel {
    warnOfExtra('buildKernelFromString', 3, arguments.length);
    return buildOneKernel(this.#cl, this.#sources(sourceFromString(source, '<template>'), options), name, options);
  }

  /** All kernels of a template file. */
  buildProgram(path: PathLike, options?: BuildOptions): CLProgram {
    warnOfExtra('buildProgram', 2, arguments.length);
    return runSteps(buildSources(this.#cl, this.#sources(sourceFromFile(path), options), options));
  }

  /** @internal */
  [INSPECT](): string {
    return shown('TemplatedKernel', `values: ${listed(Object.keys(this.#values)) || 'none'}`);
  }

  #sources(template: SourceText, options: BuildOptions | undefined): SourceText[] {
    return [renderTemplate(template, this.#values, parseOptions(options).includeDirs)];
  }
}
