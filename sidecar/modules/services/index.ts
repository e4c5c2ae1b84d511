import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import type { FileStore } from '../../platform/file-store.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { contractProvisioner } from './contracts/provisioner.ts';
import { contractRoutes } from './contracts/routes.ts';
import { documentProvisioners } from './documents/provisioner.ts';
import { documentRoutes } from './documents/routes.ts';
import { downtimeRoutes } from './environments/downtime-routes.ts';
import { environmentJobs, globalGraceFollower } from './environments/follow.ts';
import { environmentMessages } from './environments/messages.ts';
import { environmentProvisioner } from './environments/provisioner.ts';
import { environmentRoutes } from './environments/routes.ts';
import { serviceProvisioner } from './records/provisioner.ts';
import { serviceRoutes } from './records/routes.ts';
import { deadlineJobs } from './requests/deadlines.ts';
import { requestMessages } from './requests/messages.ts';
import { requestProvisioner } from './requests/provisioner.ts';
import { requestRoutes } from './requests/routes.ts';

export { serviceMigrations } from './tables.ts';

export const serviceProvisioners: Provisioner[] = [
  environmentProvisioner,
  serviceProvisioner,
  contractProvisioner,
  ...documentProvisioners,
  requestProvisioner,
];

export const servicesFeature = (files: FileStore, data: DataAccess): Feature => ({
  routes: [
    ...environmentRoutes,
    ...downtimeRoutes,
    ...serviceRoutes,
    ...contractRoutes,
    ...documentRoutes(files),
    ...requestRoutes,
  ],
  jobs: { ...environmentJobs, ...deadlineJobs },
  outbox: { environments: globalGraceFollower(data) },
  messages: [...environmentMessages, ...requestMessages],
});
