import type { NodeContext, Service } from './fleet.ts';
import type { Link } from './link/link.ts';
import { serveMesh } from './net/service.ts';
import { serveLoads } from './node.ts';

/** All that a composer can ask of a loader. */
const SERVICES: readonly Service[] = [serveLoads, serveMesh];

/** Resolves once the link has ended and all the work that it asked for has stopped. */
export async function serveAll(link: Link, context: NodeContext): Promise<void> {
  const served = SERVICES.map((serve) => serve(link, context));
  await Promise.all([link.ended, ...served]);
}
