// A load generator that costs little, since it shares the cores with what it measures. It checks every answer.

import { connect } from "node:net";

export interface Request {
  bytes: Buffer;
  /** Whether the body of a success is the right one. */
  isRight: (body: string) => boolean;
}

export interface Measured {
  perSecond: number;
  /** In milliseconds. */
  p50: number;
  p99: number;
}

export const quantile = (values: number[], share: number): number =>
  Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];
export const median = (values: number[]): number => quantile(values, 0.5);

export function request(path: string, token: string, body: unknown, isRight: Request["isRight"]): Request {
  const json = JSON.stringify(body) ?? "";
  const head = `${json ? "POST" : "GET"} ${path} HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer ${token}\r\n`;
  return {
    isRight,
    bytes: Buffer.from(
      `${head}content-type: application/json\r\ncontent-length: ${Buffer.byteLength(json)}\r\n\r\n${json}`,
    ),
  };
}

/** Each connection sends the next request as soon as it has an answer, for as long as `goOn` says. */
export async function load(
  url: string,
  requests: Request[],
  connections: number,
  goOn: (sent: number, seconds: number) => boolean,
): Promise<Measured> {
  const [started, times]: [number, number[]] = [performance.now(), []];
  let sent = 0;
  const converse = (done: () => void, failed: (error: Error) => void): void => {
    let [asked, at, received] = [requests[0], 0, ""];
    const next = (): void => {
      [asked, at, received] = [requests[sent % requests.length], performance.now(), ""];
      if (goOn(sent++, (at - started) / 1000)) socket.write(asked.bytes);
      else socket.end(done);
    };
    const buffer = Buffer.alloc(1 << 16);
    const callback = (length: number): boolean => {
      received += buffer.toString("latin1", 0, length);
      const body = received.indexOf("\r\n\r\n") + 4;
      if (body < 4 || received.length - body < Number(/content-length: (\d+)/i.exec(received)?.[1])) return true;
      times.push(performance.now() - at);
      if (received.startsWith("HTTP/1.1 20") && asked.isRight(received.slice(body))) next();
      else socket.destroy(new Error(`A wrong answer to ${asked.bytes}\n\n${received}`));
      return true;
    };
    const socket = connect(
      { host: "127.0.0.1", port: Number(new URL(url).port), noDelay: true, onread: { buffer, callback } },
      next,
    ).on("error", failed);
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise<void>(converse)));
  return {
    perSecond: (1000 * times.length) / (performance.now() - started),
    p50: median(times),
    p99: quantile(times, 0.99),
  };
}

/** The median time of requests that are sent one after another, in milliseconds. */
export async function latency(url: string, requests: Request[], count: number): Promise<number> {
  return (await load(url, requests, 1, (sent) => sent < count)).p50;
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}
