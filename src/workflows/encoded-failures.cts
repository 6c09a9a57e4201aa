// CommonJS, since the SDK loads a failure converter with `require`.
import common = require('@temporalio/common');

/** Puts a failure's message and stack in a payload, where the codecs reach them. */
export = { failureConverter: new common.DefaultFailureConverter({ encodeCommonAttributes: true }) };
