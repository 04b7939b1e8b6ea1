// Generates docs/reference.md with TypeDoc, from the published types in dist/. It fails if a public name has no TSDoc.
// Usage: reference.js [--check]. With --check it writes nothing, and fails if the page is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { Application, Converter, ReflectionKind } from 'typedoc';

const [PAGE, FOLDER] = ['docs/reference.md', 'node_modules/.cache/reference'];
const OPENING = `# Reference

Every name that the package exports, and the types that their signatures mention. This page is generated from the TSDoc comments,
which your editor shows too. A class has the members of the class that it extends as well as its own.
`;

const app = await Application.bootstrapWithPlugins({
  entryPoints: ['dist/index.d.cts'],
  tsconfig: 'api/tsconfig.json',
  plugin: ['typedoc-plugin-markdown', 'typedoc-plugin-missing-exports'],
  out: FOLDER,
  router: 'module',
  readme: 'none',
  logLevel: 'Warn',
  placeInternalsInOwningModule: true,
  excludeExternals: true,
  excludeProtected: true,
  disableSources: true,
  hidePageHeader: true,
  hidePageTitle: true,
  // Headings repeat, so a link cannot rely on the anchors that a viewer makes from them.
  useHTMLAnchors: true,
  anchorPrefix: 'api-',
  useCodeBlocks: true,
  expandObjects: true,
  expandParameters: true,
  parametersFormat: 'table',
  interfacePropertiesFormat: 'table',
  classPropertiesFormat: 'table',
  typeAliasPropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  propertyMembersFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideOverrides: true, hideModifiers: true },
  groupOrder: ['Classes', 'Functions', 'Variables', 'Interfaces', 'Type Aliases', 'Constructors', 'Properties', '*'],
  validation: { invalidLink: true, notExported: false },
});

// Left out: classes, functions and constants that users cannot name, constructors that they cannot call, and members that are listed under an exported base class.
const exported = new Set(Object.keys(await import('easycl')));
function prune({ project }) {
  const isListedElsewhere = (member) => exported.has(member.inheritedFrom?.name.split('.')[0]);
  const isImplicit = (member) => member.kindOf(ReflectionKind.Constructor) && !member.signatures[0].comment;
  for (const { children = [] } of project.getReflectionsByKind(ReflectionKind.Class))
    for (const member of children.filter((each) => isListedElsewhere(each) || isImplicit(each)))
      project.removeReflection(member);
  for (const child of project.getChildrenByKind(
    ReflectionKind.Class | ReflectionKind.Function | ReflectionKind.Accessor | ReflectionKind.Variable,
  ))
    if (!exported.has(child.name)) project.removeReflection(child);
}
/** Lists `sort.async` and the like among the functions. TypeDoc would give each namespace a page. */
function flattenNamespaces({ project }) {
  for (const namespace of project.getChildrenByKind(ReflectionKind.Namespace)) {
    for (const member of [...namespace.children]) {
      namespace.removeChild(member);
      for (const each of [member, ...member.signatures]) each.name = `${namespace.name}.${each.name}`;
      member.parent = project;
      project.addChild(member);
    }
    project.removeReflection(namespace);
  }
}

app.converter.on(Converter.EVENT_RESOLVE_END, (context) => (prune(context), flattenNamespaces(context)), 1000);

/** The named declarations that have no TSDoc. Fields of anonymous types are explained by the declaration that holds them. */
function undocumented(project) {
  const { Class, Interface, TypeAlias, Variable, Function, Method, Property, Accessor } = ReflectionKind;
  const kinds = Class | Interface | TypeAlias | Variable | Function | Method | Property | Accessor;
  const hasComment = (each) => each.hasComment() || each.getAllSignatures().some((signature) => signature.hasComment());
  const all = project.getReflectionsByKind(kinds).map((each) => [each.getFriendlyFullName(), hasComment(each)]);
  return all.filter(([name, isDocumented]) => !isDocumented && !name.includes('__type')).map(([name]) => name);
}

/** Whether a section only repeats the signature above it. */
function isRedundant(section) {
  const [, title, body] = /^#+ (.*)\n([^]*)/.exec(section) ?? [];
  if (/^(Inherited from|Overrides|Implementation of|Implements)$/.test(title)) return true;
  if (/^(Type )?Parameters$/.test(title)) return !body.includes('| Description |');
  return title === 'Returns' && !body.trim().includes('\n\n');
}

/** Drops what is redundant, so that each member is a signature and its description. */
function tidied(markdown) {
  const sections = markdown.replace(/^\*\*\*\n\n/gm, '').split(/^(?=<a id=.*\n\n#+ )|(?<!<\/a>\n\n)^(?=#+ )/m);
  return sections
    .filter((section) => !isRedundant(section))
    .join('')
    .replace(/^#+ (Call|Get|Set) Signature\n\n/gm, '')
    .replace(/^function "([\w.]+)"/gm, 'function $1');
}

/** Links to the exported classes, and then to the exported functions. */
function contentsOf(markdown) {
  const headings = [...markdown.matchAll(/^<a id="(.*)"><\/a>\n\n### (\w+)(\(\))?$/gm)];
  const links = headings.filter(([, , name]) => exported.has(name)).map(([, id, name]) => `[${name}](#${id})`);
  const isClass = (link) => /^\[[A-Z]/.test(link);
  return `**Classes:** ${links.filter(isClass).join(', ')}\n\n**Functions:** ${links
    .filter((link) => !isClass(link))
    .sort()
    .join(', ')}\n`;
}

const project = await app.convert();
app.validate(project);
for (const name of undocumented(project)) app.logger.error(`${name} has no TSDoc.`);
await app.generateOutputs(project);
const body = tidied(readFileSync(`${FOLDER}/README.md`, 'utf8')).trim();
const text = `${OPENING}\n${contentsOf(body)}\n${body}\n`;
if (!process.argv.includes('--check')) writeFileSync(PAGE, text);
else if (text !== readFileSync(PAGE, 'utf8')) app.logger.error(`${PAGE} is out of date. Run "npm run api:update".`);
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1;
