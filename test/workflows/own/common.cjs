const { runJob } = require('towpath/workflow');

exports.nightly = (job, params, options) => runJob(job, { ...params, day: new Date(0) }, options);
