// Validates FHIR bundles offline, against R4 and the profiles of vital signs.
// node validate.mjs FILE... prints a JSON list with the errors of each file.
import { readFileSync } from "node:fs";
import { indexStructureDefinitionBundle, validateResource } from "@medplum/core";
import { readJson } from "@medplum/definitions";

const VITAL_SIGNS = "http://hl7.org/fhir/StructureDefinition/vitalsigns";

indexStructureDefinitionBundle(readJson("fhir/r4/profiles-types.json"));
indexStructureDefinitionBundle(readJson("fhir/r4/profiles-resources.json"));
const profiles = new Map(readJson("fhir/r4/profiles-others.json").entry.map(({ resource }) => [resource.url, resource]));

// R4's invariant vs-1 is meant for a dateTime alone, but as written it also refuses the Period that the profile allows.
for (const profile of profiles.values()) {
  for (const constraint of profile.snapshot?.element.flatMap((element) => element.constraint ?? []) ?? []) {
    if (constraint.key === "vs-1") constraint.expression = `$this is dateTime implies ${constraint.expression}`;
  }
}

function errors(resource, url) {
  if (url && !profiles.has(url)) return [`no such profile: ${url}`];
  try {
    validateResource(resource, { profile: profiles.get(url) });
    return [];
  } catch (error) {
    // Medplum also warns of each reference by urn:uuid, which it does not resolve.
    const issues = error.outcome.issue.filter((issue) => issue.severity !== "warning");
    return issues.map((issue) => `${issue.expression}: ${issue.details.text}`);
  }
}

function errorsOfBundle(bundle) {
  const claimed = bundle.entry.flatMap(({ resource }) =>
    (resource.meta?.profile ?? []).flatMap((url) => [...errors(resource, url), ...errors(resource, VITAL_SIGNS)]),
  );
  return [...errors(bundle), ...claimed];
}

console.log(JSON.stringify(process.argv.slice(2).map((path) => errorsOfBundle(JSON.parse(readFileSync(path))))));
