// The canvases' colours in each theme.
const LIGHT = {
  name: "light",
  states: ["#0072b2", "#e69f00", "#8a949b", "#444444", "#d55e00"],
  cells: { [SHORT]: "#f0a878", [MET]: "#f1f8f4", [OFF_HOURS]: "#e4e4e4", [EXCUSED]: "#fbeccb" },
  targets: { [SHORT]: "#d55e00", [MET]: "#009e73", [OFF_HOURS]: "#666666", [EXCUSED]: "#c9a54e" },
  hatch: "#9c4400",
  view: "0, 114, 178",
  badgeOpacity: 1,
  countOpacity: 0.6, // so that blue sensors show on blue ground
  service: "#b5488a", // visits, recharges and heads
  route: "#333333",
  ink: "#1c2328",
  faint: "#dde2e6",
  paper: "#ffffff",
  ground: "#ffffff", // which the relief shades
  ...data.backdrop?.colours,
};
const DARK = {
  name: "dark",
  states: ["#56b4e9", "#f0b429", "#8a949b", "#d0d4d8", "#ff8a4c"],
  cells: { [SHORT]: "#6b3514", [MET]: "#1b2c26", [OFF_HOURS]: "#33383d", [EXCUSED]: "#453b1c" },
  targets: { [SHORT]: "#ff8a4c", [MET]: "#35c99b", [OFF_HOURS]: "#a5b0b9", [EXCUSED]: "#c9a54e" },
  hatch: "#b8692f",
  view: "86, 180, 233",
  badgeOpacity: 0.35,
  countOpacity: 1,
  service: "#ec8cc6",
  route: "#bcc4ca",
  ink: "#e4e8eb",
  faint: "#364049",
  paper: "#14181c",
  ground: "#39434c",
  footprint: "#4b4842",
  outline: "#9c958b",
  boundary: "#b79cec",
};
let palette = LIGHT;
