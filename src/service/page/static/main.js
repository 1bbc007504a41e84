// Fetches the view of the chosen job every second, and passes it to each part of the page.
import { ask } from './api.js';
import { showCharts } from './charts.js';
import { showDiagnoses } from './diagnoses.js';
import { byId } from './dom.js';
import { showErrors } from './errors.js';
import { showGraph } from './graph.js';
import { chosenJob, showJobs, showTitle } from './heading.js';
import { showLookUp } from './look-up.js';
import { showFresh, showOutage } from './notice.js';
import { showSkew } from './skew.js';
import { showTasks } from './tasks.js';
import { showTotals } from './totals.js';

const PARTS = [showTitle, showDiagnoses, showErrors];
/** These parts need a plan, which a job does not have while it is starting or if it failed to start. */
const FIGURES = [showTotals, showGraph, showCharts, showSkew, showLookUp, showTasks];
const REFRESH_MILLIS = 1000;
const SLOW_ANSWER_MILLIS = 5000;

const main = document.querySelector('main');
/** The view that is on the page. */
let shown;
let rounds = 0;
let timer;

/** Fetches and shows the view. If another refresh starts in the meantime, this one's result is dropped. */
async function refresh() {
  const round = ++rounds;
  clearTimeout(timer);
  timer = setTimeout(() => showOutage('The worker is slow to answer.', shown), SLOW_ANSWER_MILLIS);
  const { jobs, name, view, problem } = await load();
  if (round !== rounds) return;
  clearTimeout(timer);
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MILLIS);
  if (jobs) showJobs(jobs, name);
  // After a failure, keep showing the old view, unless the user has chosen another job.
  shown = view ?? (name === undefined || name === shown?.name ? shown : undefined);
  main.hidden = !shown;
  if (!view) return showOutage(problem, shown);
  showFresh(view);
  const hasPlan = view.stages.length > 0;
  byId('figures').hidden = !hasPlan;
  for (const part of hasPlan ? [...PARTS, ...FIGURES] : PARTS) part(view);
}

async function load() {
  const result = { name: chosenJob() };
  try {
    result.jobs = (await ask('jobs')).jobs;
    if (result.jobs.length === 0) return { ...result, problem: 'This worker has not started a job yet.' };
    result.name ??= result.jobs.includes(shown?.name) ? shown.name : result.jobs[0];
    return { ...result, view: await ask('job', { name: result.name }) };
  } catch (error) {
    return { ...result, problem: error.message };
  }
}

addEventListener('hashchange', refresh);
document.addEventListener('visibilitychange', () => document.hidden || refresh());
refresh();
