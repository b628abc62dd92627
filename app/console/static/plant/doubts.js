// Why a reading is not to be taken at its word. Every view that shows a reading marks it with this.

import { h } from "../dom.js";
import { mark } from "../widgets.js";

const FAULTS = { output_frozen: "frozen", output_shifted: "off scale" };

/** `{text, isUntrue}`, or null. `alarms` are those of the latest setpoints, oldest first. */
export function doubtOf(variable, measurement, alarms) {
  const [value, valid] = [variable.reading(measurement), variable.spec.valid];
  if (value === null) return null;
  if (value < (valid?.lower ?? -Infinity) || value > (valid?.upper ?? Infinity))
    return { text: "invalid", isUntrue: true };
  const alarm = alarms.findLast(
    ({ kind, measurements: ids }) => FAULTS[kind] && ids?.[0] <= measurement.id && measurement.id <= ids[1],
  );
  if (measurement.flagged && alarm) return { text: FAULTS[alarm.kind], isUntrue: true };
  return alarm?.accepted ? { text: "vouched for", isUntrue: false } : null;
}

/** A value, with what is wrong with it beneath. */
export const withDoubt = (text, doubt) => (doubt ? [mark("warning", text), h("small", doubt.text)] : text);
