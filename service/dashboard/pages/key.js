// Takes the API key.

import { apiKey, request } from "../api.js";
import { field, form, h } from "../dom.js";

/** @param {Error} [refusal] Why the page that was asked for is not shown. @returns {Page} */
export function keyPage(refusal) {
  const input = h("input", {
    type: "password",
    autocomplete: "off",
    required: true,
    autofocus: true,
    pattern: "\\s*[!-~]+\\s*",
  });
  const showAgain = () => dispatchEvent(new Event("hashchange"));
  const useKey = async () => {
    const key = input.value.trim();
    await request("/v1/jobs?limit=1", { headers: { Authorization: `Bearer ${key}` } });
    apiKey.set(key);
    if (refusal) showAgain();
    else location.hash = "#/jobs";
  };
  const forget = () => {
    apiKey.forget();
    showAgain();
  };
  const withKey = refusal ? refusal.message : "A key is in use in this tab.";
  const withoutKey = refusal
    ? "This service needs a key."
    : "No key is in use. A service needs one once its first key has been made.";
  const content = h(
    "section",
    { class: "card narrow" },
    h("h1", {}, "API key"),
    h(
      "p",
      {},
      apiKey.get()
        ? [withKey, " ", h("button", { type: "button", class: "link", onclick: forget }, "Forget it")]
        : withoutKey,
    ),
    form("Use this key", useKey, field("Key", input, "It stays in this tab, until the tab is closed.")),
    h(
      "p",
      { class: "muted" },
      "Whoever runs the service makes keys with ",
      h("code", {}, "quietzone keys create --tenant NAME"),
      ".",
    ),
  );
  return { title: "API key", content };
}
