import { send, session } from "../api.js";
import { h } from "../dom.js";
import { FormError, field, form, inputNamed, submitButton } from "../forms.js";
import { banner, hint, panel } from "../widgets.js";

export function signInPage(proceed, message) {
  document.title = "Sign in · rto-supervisor";
  const stay = h("input", { type: "checkbox" });

  async function signIn(sent) {
    const key = inputNamed(sent, "key").value.trim();
    if (!/^[!-~]+$/.test(key)) {
      throw new FormError("", [{ field: "key", message: "Paste the whole key. It starts with rto_." }]);
    }
    const { body: caller } = await send("GET", "v1/me", { key, seconds: 15 });
    session.keep(key, stay.checked);
    session.caller = caller;
    proceed();
  }

  const content = [
    message && banner("warning", "Signed out.", message),
    field("API key", "key", { type: "password", autocomplete: "current-password", autofocus: true }),
    h("label.check", stay, "Stay signed in on this computer"),
  ];
  const help = hint("Whoever runs the service can make you a key: ", h("code", "rto keys create NAME --role operator"));
  return {
    element: h(
      "div.narrow",
      h("h1", "Sign in"),
      panel("Your key", [form(content, submitButton("Sign in"), signIn), help]),
    ),
  };
}
