// A stand-in for your accounts: anyone may take any name. A token is signed, so every server that has the secret knows it.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

const SECRET = process.env.CHAT_SECRET ?? randomBytes(32);
const LIFETIME_MS = 60 * 60 * 1000;

const sign = (claim: string): Buffer => createHmac('sha256', SECRET).update(claim).digest();

export function issueToken(name: string): string {
  const claim = `${Date.now() + LIFETIME_MS}.${name}`;
  return `${sign(claim).toString('hex')}.${claim}`;
}

export function userOf(token = ''): { name: string } | undefined {
  const [, signature, expiry, name] = /^([\da-f]{64})\.(\d+)\.(.+)$/.exec(token) ?? [];
  if (!signature || !timingSafeEqual(Buffer.from(signature, 'hex'), sign(`${expiry}.${name}`))) return undefined;
  return Number(expiry) > Date.now() ? { name } : undefined;
}
