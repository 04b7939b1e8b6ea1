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
  validation: { notDocumented: true, invalidLink: true, notExported: false },
});

// An exported class's members are listed once, under that class. Those of a base class that is not exported are listed for each heir.
const exported = new Set(Object.keys(await import('easycl')));
app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => {
  for (const { children = [], name } of project.getReflectionsByKind(ReflectionKind.Class)) {
    const isListedElsewhere = (member) => exported.has(member.inheritedFrom?.name.split('.')[0]);
    for (const member of children.filter(isListedElsewhere)) if (exported.has(name)) project.removeReflection(member);
  }
}, 1000);

/** Whether a section only repeats the signature above it. */
function isRedundant(section) {
  const [, title, body] = /^#+ (.*)\n([^]*)/.exec(section) ?? [];
  if (/^(Inherited from|Overrides|Implementation of|Implements)$/.test(title)) return true;
  if (/^(Type )?Parameters$/.test(title)) return !body.includes('| Description |');
  return title === 'Returns' && !body.trim().includes('\n\n');
}

/** Drops what is redundant, and puts a list of links under each of the page's main headings. */
function tidied(markdown) {
  const sections = markdown.replace(/^\*\*\*\n\n/gm, '').split(/^(?=#+ )/m);
  return sections
    .filter((section) => !isRedundant(section))
    .join('')
    .replace(/^#+ (Call|Get|Set) Signature\n\n/gm, '');
}

const project = await app.convert();
app.validate(project);
await app.generateOutputs(project);
const text = `${OPENING}\n${tidied(readFileSync(`${FOLDER}/README.md`, 'utf8')).trim()}\n`;
if (!process.argv.includes('--check')) writeFileSync(PAGE, text);
else if (text !== readFileSync(PAGE, 'utf8')) app.logger.error(`${PAGE} is out of date. Run "npm run api:update".`);
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1;
