import { BaseSequencer } from 'vitest/node';

/** Runs the projects in the order of the configuration. Vitest would go by their names. */
export class InListedOrder extends BaseSequencer {
  async sort(files) {
    const place = ({ project }) => this.ctx.projects.indexOf(project);
    return (await super.sort(files)).sort((a, b) => place(a) - place(b));
  }
}
