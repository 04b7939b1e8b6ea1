import { basename, dirname } from 'node:path';
import { checkRecord, checkString, describe } from '../errors/checks';
import { EasyCLError, messageOf } from '../errors/EasyCLError';
import { double, float } from '../layout/literals';
import { normalizeText } from '../source/text/decode';
import { findFile, readTextFile, type SourceText } from '../source/text/files';
import { checkSourceSize, MAX_TEMPLATE_DEPTH } from '../source/text/limits';
import { bracesToEta } from './braces';
import { type CompiledTemplate, compileTemplate, type Output, type Tag } from './compileTemplate';
import { findLua, LuaSyntaxError } from './lua';

/** A template's variables, by name. */
export type TemplateValues = Readonly<Record<string, unknown>>;

/** Lower-case globals that a template may use. The others, such as `global` or `process`, read as unset variables. */
const ALLOWED_GLOBALS = new Set(['undefined', 'parseInt', 'parseFloat', 'isNaN', 'isFinite', 'console']);

function templateError(source: SourceText, line: number | undefined, problem: string, cause: unknown): EasyCLError {
  const place = `${source.path ?? source.name}${line ? `:${line}` : ''}`;
  return new EasyCLError('TEMPLATE_ERROR', `${place}: ${problem}`, { cause });
}

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

const luaError = (source: SourceText, lua: LuaSyntaxError): EasyCLError =>
  templateError(source, lineAt(source.text, lua.offset), lua.message, lua);

/**
 * The first line of template code that mentions `name`, searching from the tag at index `from` and then from the start.
 */
function lineOfName(tags: readonly Tag[], from: number, name: string): number | undefined {
  const word = new RegExp(`(?<![\\w$])${name.replace(/[^\w]/g, '\\$&')}(?![\\w$])`);
  const tag = [...tags.slice(from), ...tags].find(({ code }) => word.test(code));
  return tag && tag.line + lineAt(tag.code, tag.code.search(word)) - 1;
}

function throwUnset(name: string): never {
  throw new ReferenceError(`${name} is not defined`);
}

function toText(value: unknown): string {
  if (Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value)) {
    return Array.from(value as unknown[], toText).join(',');
  }
  const text = String(value);
  const hasNoText = value === undefined || value === null || typeof value === 'function' || Number.isNaN(value);
  if (hasNoText || (typeof value === 'object' && text === '[object Object]')) {
    throw new TypeError(`the tag gives ${describe(value)}, which is not OpenCL C`);
  }
  return text;
}

/** One rendering of a template and of those that it includes. */
class Rendering {
  private readonly compiled = new Map<string, CompiledTemplate>();
  private readonly files = new Map<string, SourceText>();
  private depth = 0;

  constructor(private readonly includeDirs: readonly string[]) {}

  render(source: SourceText, values: TemplateValues): string {
    const { tags, run } = this.compile(source);
    const output: Output = {
      res: '',
      tag: 0,
      f: (value) => {
        checkSourceSize(`The rendered template ${source.name}`, output.res.length);
        return toText(value);
      },
    };
    try {
      run(this.scopeOf(source, values), output);
    } catch (error) {
      if (error instanceof EasyCLError && (error.code === 'TEMPLATE_ERROR' || error.code === 'LIMIT_EXCEEDED'))
        throw error;
      // The name in a ReferenceError, as V8 or JavaScriptCore words it.
      const name = /^(?:(.+) is not defined|Can't find variable: (.+))$/.exec(messageOf(error))?.slice(1).find(Boolean);
      const lua = findLua(source.text);
      if (lua && name !== undefined && ['end', 'math', 'nil', 'tostring', 'repeat'].includes(name))
        throw luaError(source, lua);
      if (name === undefined) throw templateError(source, tags[output.tag]?.line, messageOf(error), error);
      const problem = `"${name}" is not set. Call set('${name}', value), or declare it in the template with let.`;
      throw templateError(source, lineOfName(tags, output.tag, name) ?? tags[output.tag]?.line, problem, error);
    }
    checkSourceSize(`The rendered template ${source.name}`, output.res.length);
    return output.res;
  }

  private compile(source: SourceText): CompiledTemplate {
    const { text } = source;
    try {
      if (!this.compiled.has(text))
        this.compiled.set(text, compileTemplate(text.includes('<%') ? text : bracesToEta(text)));
      return this.compiled.get(text)!;
    } catch (error) {
      const lua = error instanceof LuaSyntaxError ? error : findLua(text);
      if (lua) throw luaError(source, lua);
      const problem = `the template's JavaScript does not parse (${messageOf(error)}). Check its tags and its braces.`;
      throw templateError(source, undefined, problem, error);
    }
  }

  /**
   * The object that the template's code runs `with`: the variables, the same again as `it`, and the helper functions.
   * Reading an unset variable throws, even if Node has a global of that name.
   */
  private scopeOf(source: SourceText, values: TemplateValues): object {
    const own = Object.assign(Object.create(null) as Record<string, unknown>, values);
    const it = new Proxy(own, {
      get: (_, name) =>
        typeof name === 'symbol' || name === 'toJSON' || name in own ? own[name as string] : throwUnset(name),
    });
    const include = (name: unknown, more: unknown = {}): string =>
      this.include(source, checkString("include's path", name), { ...own, ...checkRecord("include's values", more) });
    const scope = Object.assign(
      Object.create(null) as Record<string | symbol, unknown>,
      { it, include, float, double },
      own,
    );
    const isHidden = (name: string): boolean => /^[a-z]/.test(name) && name in globalThis && !ALLOWED_GLOBALS.has(name);
    return new Proxy(scope, {
      has: (_, name) => name in scope || isHidden(String(name)),
      get: (known, name) => (typeof name === 'symbol' || name in known ? known[name as string] : throwUnset(name)),
    });
  }

  private include(parent: SourceText, name: string, values: TemplateValues): string {
    const folders = [parent.folder, ...this.includeDirs];
    const path = findFile(name, folders) ?? findFile(`${name}.eta`, folders);
    if (!path)
      throw new Error(`cannot find the template ${name}. Put it beside this one, or add its folder to includeDirs.`);
    if (this.depth === MAX_TEMPLATE_DEPTH) {
      const message = `Templates nest more than ${MAX_TEMPLATE_DEPTH} deep, at ${path}. Check for one that includes itself.`;
      throw new EasyCLError('LIMIT_EXCEEDED', message);
    }
    if (!this.files.has(path))
      this.files.set(path, { text: readTextFile(path), name: basename(path), folder: dirname(path), path });
    this.depth++;
    try {
      return this.render(this.files.get(path)!, values);
    } finally {
      this.depth--;
    }
  }
}

/**
 * Renders a template to source. The result's lines no longer match the file's, so it has no `path`, and its name ends
 * in "(rendered)".
 */
export function renderTemplate(
  template: SourceText,
  values: TemplateValues,
  includeDirs: readonly string[],
): SourceText {
  const text = new Rendering(includeDirs).render(template, values);
  // A file with no tags keeps its name, so that it shares its cache entry with a plain build.
  if (text === template.text) return template;
  const { name, folder } = template;
  if (text.includes('\0'))
    throw new EasyCLError('TEMPLATE_ERROR', `${name}: a value holds a NUL character. Remove it.`);
  return { text: normalizeText(text), name: `${name} (rendered)`, folder };
}
