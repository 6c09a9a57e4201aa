import { ConfigurationError } from '../../../jobs/errors.js';
import type { FileFormat } from '../../text/parser-contract.js';
import { checkCsvOptions } from '../options.js';
import { NOT_WITH_TYPES, type MixedCsvOptions } from './options.js';
import { openMixed } from './parser.js';
import type { TypedRecord } from './typed-lines.js';

export function mixedFormat(options: MixedCsvOptions): FileFormat<TypedRecord, unknown> {
  const clash = NOT_WITH_TYPES.find((name) => Reflect.get(options, name) !== undefined);
  if (clash) throw new ConfigurationError(`csvReader takes \`types\` or \`${clash}\`, not both.`);
  checkCsvOptions(options);
  return {
    kind: 'csvReader',
    encoding: options.encoding,
    open: (file, lines, saved, margins) => openMixed(file, lines, saved, options, margins),
  };
}
