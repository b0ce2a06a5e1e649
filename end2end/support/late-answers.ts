// Makes the API's answers reach the browser late. The server has always answered first.

import type { Page } from "@playwright/test";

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
