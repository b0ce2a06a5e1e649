// Makes the API's answers reach the browser late. The server has always answered first.

import { createHash } from "node:crypto";

import type { BrowserContext, Page } from "@playwright/test";

const LONGEST_DELAY_MILLIS = 300;

export interface Held {
  /** Resolves once the server has answered the first request. */
  answered: Promise<void>;
  /** Lets the answers through, and waits until the page has had them. */
  release: () => Promise<void>;
}

/** Waits for what the page has put off until it is drawn, such as moving the keyboard. */
export async function nextFrames(page: Page): Promise<void> {
  await page.evaluate(async () => {
    for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
  });
}

/** Keeps the answers to these requests from the page: all of them, or the first `times`. */
export async function hold(page: Page, url: string | RegExp, { method = "GET", times = Infinity } = {}): Promise<Held> {
  let onAnswer: () => void;
  let letThrough: () => void;
  let isReleased = false;
  const answered = new Promise<void>((resolve) => (onAnswer = resolve));
  const released = new Promise<void>((resolve) => (letThrough = resolve));
  const deliveries: Promise<void>[] = [];
  await page.route(url, (route, request) => {
    if (isReleased || request.method() !== method || deliveries.length >= times) return route.fallback();
    const deliver = async (): Promise<void> => {
      const response = await route.fetch();
      onAnswer();
      await released;
      await route.fulfill({ response });
      await (await request.response())?.finished();
    };
    deliveries.push(deliver());
    return deliveries.at(-1);
  });
  const release = async (): Promise<void> => {
    await answered;
    isReleased = true;
    letThrough();
    await Promise.all(deliveries);
    await nextFrames(page);
  };
  return { answered, release };
}

/**
 * Delays each answer by a random time, so that answers overtake each other. One seed gives one series of delays.
 * This is done in the page, since a route would send each request again from outside, and an upload without its file.
 */
export async function delayAnswers(context: BrowserContext, seed: string): Promise<void> {
  const settings = { state: createHash("sha256").update(seed).digest().readUInt32BE(), longest: LONGEST_DELAY_MILLIS };
  await context.addInitScript(({ state, longest }) => {
    // Drawn as a request starts, so that the order of the answers does not decide which gets which.
    const nextDelay = (): number => {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      return (state / 2 ** 32) * longest;
    };

    const fetchNow = window.fetch;
    window.fetch = async (...request) => {
      const delay = nextDelay();
      const response = await fetchNow(...request);
      if (response.url.includes("/api/")) await new Promise((resolve) => setTimeout(resolve, delay));
      return response;
    };

    // Files go by XMLHttpRequest.
    Object.defineProperty(XMLHttpRequest.prototype, "onloadend", {
      // A new tab runs this twice.
      configurable: true,
      set(this: XMLHttpRequest, handler: (event: ProgressEvent) => void) {
        const delay = nextDelay();
        this.addEventListener("loadend", (event) => setTimeout(() => handler(event), delay));
      },
    });
  }, settings);
}
