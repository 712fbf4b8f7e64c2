import { liteCodec } from '../../src/codec/lite.ts';
import { CLIENT_OPTIONS, openClient } from '../internal/network/client.ts';
import { networkSettings } from '../internal/network/options.ts';
import type { OpenClient } from '../websocket/client.ts';

/** As the full entry's, but with the small codec and without `plain`. */
export const openLiteClient: OpenClient = (options, ownNames, opener) => {
  const settings = networkSettings(options, [...CLIENT_OPTIONS, ...ownNames], "connect of 'cablegram/lite'", liteCodec);
  const open = opener(settings);
  return openClient((signal) => open(signal), settings, options);
};
