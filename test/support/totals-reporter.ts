export default class TotalsReporter {
  onTestRunEnd(modules) {
    const states = modules.flatMap((module) => [...module.children.allTests()].map((test) => test.result().state));
    const count = (state) => states.filter((found) => found === state).length;
    // A file whose set-up fails has no failed test of its own.
    const broken = modules.filter((module) => !module.ok() && [...module.children.allTests('failed')].length === 0);
    console.log(`${count('passed')} passed, ${count('failed') + broken.length} failed, ${count('skipped')} skipped`);
  }
}
