// The default module ids depend on the folder, so two builds of one source would differ.
module.exports = { optimization: { moduleIds: 'natural' } };
