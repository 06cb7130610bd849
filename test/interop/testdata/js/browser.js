// Lends a page in headless Chromium to a Go test: node browser.js CHROMIUM.
// Each line of input is a command in JSON, and gets one line of output.
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const browser = await chromium.launch({
  executablePath: process.argv[2],
  args: ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, locale: "en-GB" });
const faults = [];
let base;

page.on("pageerror", (error) => faults.push(`exception: ${error.message}`));
page.on("dialog", (dialog) => {
  faults.push(`dialog: ${dialog.message()}`);
  dialog.dismiss();
});
page.on("console", (message) => {
  // A stopped broker refuses connections, and the page is tested with one.
  if (message.type() === "error" && !message.text().includes("net::ERR_")) faults.push(`console: ${message.text()}`);
});
page.on("request", (request) => {
  if (request.method() !== "GET" || !request.url().startsWith(base)) faults.push(`request: ${request.method()} ${request.url()}`);
});

const commands = {
  async open(url) {
    await page.goto("about:blank");
    base = url;
    await page.goto(url);
  },
  evaluate: (expression) => page.evaluate(expression),
  click: (selector) => page.click(selector),
  scheme: (colorScheme) => page.emulateMedia({ colorScheme }),
  width: (width) => page.setViewportSize({ width: Number(width), height: 800 }),
  screenshot: async (path) => void (await page.screenshot({ path, fullPage: true })),
  faults: () => faults.join("\n"),
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ value: String((await commands[name](argument)) ?? "") }));
  } catch (error) {
    console.log(JSON.stringify({ error: error.message }));
  }
}
await browser.close();
