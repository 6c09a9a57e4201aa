const { DefaultFailureConverter } = require('@temporalio/common');
const { decode, encode } = require('@temporalio/common/lib/encoding');

const reversed = (text) => [...text].reverse().join('');

// It reads nothing but its own format, so any use of the default converter shows.
exports.payloadConverter = {
  toPayload: (value) => ({
    metadata: { encoding: encode('json/reversed') },
    data: encode(reversed(JSON.stringify({ value }))),
  }),
  fromPayload: ({ data }) => JSON.parse(reversed(decode(data))).value,
};

exports.failureConverter = new (class extends DefaultFailureConverter {
  errorToFailure(...args) {
    return { ...super.errorToFailure(...args), stackTrace: 'withheld' };
  }
})();
