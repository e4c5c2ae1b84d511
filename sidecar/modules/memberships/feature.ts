import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { accessRoute } from './access.ts';
import type { Directory } from './directory.ts';
import { timelineRoutes } from './drip/routes.ts';
import { dripSweep } from './drip/sweep.ts';
import { type FindPrice, feedRoutes } from './feeds/routes.ts';
import { grantRoutes } from './grants/routes.ts';
import { memberMails, type RenewalUrl } from './mails/member-mails.ts';
import { toMember } from './mails/to-member.ts';
import { unclaimedMail } from './mails/unclaimed.ts';
import { planRoutes } from './plans/routes.ts';
import { planScheduleSweep } from './plans/schedule.ts';
import { protectionRoutes } from './protections/routes.ts';
import { reviewFeature } from './review/jobs.ts';
import { lateSalesFeature } from './sales/feature.ts';
import { settingsRoutes } from './settings.ts';
import { memberImportFeature } from './transfer/feature.ts';

interface Parts {
  data: DataAccess;
  directory: Directory;
  provisioners: Provisioner[];
  findPrice: FindPrice;
  renewalUrl: RenewalUrl;
}

export const membershipFeatures = ({ data, directory, provisioners, findPrice, renewalUrl }: Parts): Feature[] => [
  {
    routes: [
      ...settingsRoutes,
      ...planRoutes,
      ...feedRoutes(findPrice),
      ...grantRoutes(directory),
      ...timelineRoutes(directory),
      ...protectionRoutes,
      accessRoute(directory),
    ],
    sweeps: { plan_schedules: planScheduleSweep, drip: dripSweep },
    messages: [...memberMails(renewalUrl).map((mail) => toMember(directory, mail)), unclaimedMail(directory)],
  },
  reviewFeature(directory),
  memberImportFeature({ data, directory }),
  lateSalesFeature(directory, provisioners, data),
];
