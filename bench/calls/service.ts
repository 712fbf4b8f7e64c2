export interface Reading {
  id: number;
  time: number;
  sensor: string;
  value: number;
  unit: string;
  ok: boolean;
}

export const service = {
  add: (a: number, b: number): number => a + b,
  calibrate: async (reading: Reading): Promise<Reading> => ({ ...reading, value: reading.value * 2 }),
};

export type Client = {
  [Name in keyof typeof service]: (
    ...args: Parameters<(typeof service)[Name]>
  ) => Promise<Awaited<ReturnType<(typeof service)[Name]>>>;
};
