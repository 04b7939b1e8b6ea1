// Prints the front end's share of one cold build, in this fresh process. Usage: node coldBuild.js BUNDLE FILE
import { readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { EasyCL } from '../../dist/index.js';

const [bundle, file] = process.argv.slice(2);
const ours = await import(pathToFileURL(bundle).href);
const [name, folder] = [basename(file), dirname(file)];

const cl = EasyCL.create({ cache: false });
const start = performance.now();
const { kernelNames } = cl.buildProgram(file);
const built = performance.now();

// The bundle is a second copy of the front end, so it is as cold as the one in the build was.
const sources = [{ text: readFileSync(file, 'utf8'), name, folder }];
const { text } = ours.inlineIncludes(sources, { prelude: '', flags: '', includeDirs: [] });
const inlined = performance.now();
const source = ours.preprocess(text, new ours.DriverMacros());
kernelNames.forEach(ours.summarize([ours.parseUnit(source, 8)], source.tokens.length));
const reading = performance.now() - inlined;

const rest = built - start - reading;
const share = ((100 * reading) / rest).toFixed(1);
console.log(`  ${name}: ${reading.toFixed(0)} ms on top of ${rest.toFixed(0)} ms (${share}%)`);
cl.dispose();
