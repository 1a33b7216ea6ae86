import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: [".venv/", "figures/"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
];
