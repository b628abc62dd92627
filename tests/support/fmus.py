"""FMUs that the tests build: from Python by PythonFMU, and from C for what that cannot make."""

import re
import shutil
import subprocess
import sys
import uuid
import zipfile
from pathlib import Path

import fmpy
import pytest

needs_compiler = pytest.mark.skipif(not (shutil.which("cc") and sys.platform == "linux"), reason="needs cc on Linux")

SLAVE = """
import math, os, time
from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

class {name}(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.v = dict({variables!r})
        for name in self.v:
            declared = dict(causality=Fmi2Causality.input) if name in {inputs!r} else {{}}
            getter, setter = (lambda n=name: self.v[n]), (lambda value, n=name: self.v.update({{n: value}}))
            self.register_variable(Real(name, getter=getter, setter=setter, **declared))

    def do_step(self, t, h):
        v = self.v
{body}
        return True
"""

# The two-reaction model of Williams-Otto, with its dynamics. It declares no inputs or outputs.
REACTOR = """
        A, B, E, P, G = (v[name] for name in ("X_A", "B", "E", "P", "X_G"))
        F_A, F_B, coldness = 1.8275, v["feedB.m_flow"], 383.15 / v["reactor.T"] - 1
        F = F_A + F_B
        for _ in range(10):
            r1 = math.exp(-3 - 17 * coldness) * A * B * B * 2105.2
            r2 = math.exp(-4 - 29 * coldness) * A * B * P * 2105.2
            made = (F_A - r1 - r2, F_B - 2 * r1 - r2, 2 * r1, r1 - r2, 3 * r2)
            A, B, E, P, G = (x + h / 10 * (m - F * x) / 2105.2 for x, m in zip((A, B, E, P, G), made))
        v.update(X_A=A, B=B, E=E, P=P, X_G=G, profit=(1043.38 * P + 20.92 * E) * F - 79.23 * F_A - 118.34 * F_B)
"""


def python_fmu(folder, name, variables, body, inputs=()):
    script = Path(folder, f"{name}_source.py")
    script.write_text(SLAVE.format(name=name, variables=variables, inputs=inputs, body=body))
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", script, "-d", folder], check=True)
    return Path(folder, f"{name}.fmu")


def reactor_fmu(folder):
    states = {"X_A": 0.11, "B": 0.5, "E": 0.25, "P": 0.11, "X_G": 0.03}
    variables = {"feedB.m_flow": 5.0, "reactor.T": 350.0, "profit": 0.0, **states}
    return python_fmu(folder, "reactor", variables, REACTOR)


# A tank: d level / dt = (gain * feed - level) / 10, where gain is the sum of two weights.
# The values are feed, level, its derivative, the two weights and time.
TANK = """
#include <stdlib.h>
#define V ((double *) c)
#define RATE (((V[3] + V[4]) * V[0] - V[1]) / 10)
typedef void *C;
static C make(void) { C c = calloc(8, sizeof(double)); V[3] = V[4] = 0.5; return c; }
static int step(C c, double h) { for (int i = 0; i < 2000; i++) V[1] += h / 2000 * RATE; return 0; }
C fmi2Instantiate() { return make(); }
C fmi3InstantiateModelExchange() { return make(); }
C fmi3InstantiateCoSimulation() { return make(); }
int fmi2GetReal(C c, unsigned *r, size_t n, double *y) { V[2] = RATE; while (n--) y[n] = V[r[n]]; return 0; }
int fmi2SetReal(C c, unsigned *r, size_t n, double *y) { while (n--) V[r[n]] = y[n]; return 0; }
int fmi3GetFloat64(C c, unsigned *r, size_t n, double *y) {
  V[2] = RATE;
  for (size_t i = 0; i < n; i++) { *y++ = V[r[i]]; if (r[i] == 3) *y++ = V[4]; }
  return 0;
}
int fmi3SetFloat64(C c, unsigned *r, size_t n, double *y) {
  for (size_t i = 0; i < n; i++) { V[r[i]] = *y++; if (r[i] == 3) V[4] = *y++; }
  return 0;
}
int fmi2DoStep(C c, double t, double h) { return step(c, h); }
int fmi3DoStep(C c, double t, double h) { return step(c, h); }
int fmi2GetDerivatives(C c, double *y) { *y = RATE; return 0; }
int fmi3GetContinuousStateDerivatives(C c, double *y) { *y = RATE; return 0; }
int fmi2GetContinuousStates(C c, double *y) { *y = V[1]; return 0; }
int fmi3GetContinuousStates(C c, double *y) { *y = V[1]; return 0; }
int fmi2SetContinuousStates(C c, double *y) { V[1] = *y; return 0; }
int fmi3SetContinuousStates(C c, double *y) { V[1] = *y; return 0; }
int fmi2GetNominalsOfContinuousStates(C c, double *y) { *y = 1; return 0; }
int fmi3GetNominalsOfContinuousStates(C c, double *y) { *y = 1; return 0; }
"""
DESCRIPTIONS = {
    2: """<fmiModelDescription fmiVersion="2.0" modelName="tank" guid="1" numberOfEventIndicators="0">
<{kind} modelIdentifier="tank" {flags}/><ModelVariables>
<ScalarVariable name="feed" valueReference="0" causality="input"><Real start="0" unit="kg/s"/></ScalarVariable>
<ScalarVariable name="level" valueReference="1" initial="exact"><Real start="0"/></ScalarVariable>
<ScalarVariable name="der(level)" valueReference="2"><Real derivative="2"/></ScalarVariable>
<ScalarVariable name="w[1]" valueReference="3" causality="parameter" variability="fixed"><Real start="1"/>
</ScalarVariable>
<ScalarVariable name="w[2]" valueReference="4" causality="parameter" variability="fixed"><Real start="1"/>
</ScalarVariable>
</ModelVariables><ModelStructure><Derivatives><Unknown index="3"/></Derivatives></ModelStructure>
</fmiModelDescription>""",
    3: """<fmiModelDescription fmiVersion="3.0" modelName="tank" instantiationToken="1">
<{kind} modelIdentifier="tank" {flags}/><ModelVariables>
<Float64 name="time" valueReference="5" causality="independent"/>
<Float64 name="feed" valueReference="0" causality="input" start="0" unit="kg/s"/>
<Float64 name="level" valueReference="1" initial="exact" start="0"/>
<Float64 name="der(level)" valueReference="2" derivative="1"/>
<Float64 name="w" valueReference="3" causality="parameter" variability="fixed" start="1 1"><Dimension start="2"/>
</Float64>
</ModelVariables><ModelStructure><ContinuousStateDerivative valueReference="2"/></ModelStructure>
</fmiModelDescription>""",
}


# A vat. The values are feed, level, lag, gain, the feed at which it fails, what has been fed, twice the feed, and a
# second feed. One instance can be made at a time, and none after a fatal error.
VAT = """
#include <math.h>
#include <stdlib.h>
typedef struct { double v[8]; void (*say)(void *, const char *, int, const char *, const char *, ...); int on; } Vat;
static int taken;
void *fmi2Instantiate(const char *n, int k, const char *g, const char *r, void **calls, int shown, int logging) {
  if (taken) return 0;
  Vat *c = calloc(1, sizeof(Vat));
  taken = 1; c->say = calls[0]; c->on = logging; c->v[1] = 300; c->v[2] = 2; c->v[3] = 1; c->v[4] = 1e9;
  return c;
}
void fmi2FreeInstance(Vat *c) { taken = 0; free(c); }
int fmi2GetReal(Vat *c, unsigned *r, size_t n, double *y) {
  c->v[6] = 2 * c->v[0];
  while (n--) y[n] = c->v[r[n]];
  return 0;
}
int fmi2SetReal(Vat *c, unsigned *r, size_t n, double *y) { while (n--) c->v[r[n]] = y[n]; return 0; }
int fmi2DoStep(Vat *c, double t, double h) {
  if (c->v[0] > c->v[4]) {
    if (c->on) c->say(0, "vat", 3, "error", "overflow at feed %.0f", c->v[4]);
    return c->v[0] > c->v[4] + 0.5 ? 4 : 3;
  }
  c->v[1] -= (c->v[1] - 300 - c->v[3] * (c->v[0] + c->v[7])) * -expm1(-h / c->v[2]);
  c->v[5] += h * c->v[0];
  return 0;
}
"""
_SETTING = 'causality="parameter" variability="fixed"'
VAT_VARIABLES = {
    "feed": ('causality="input"', 'start="0" max="4"'),
    "level": ('causality="output"', 'unit="N.m"'),
    **dict.fromkeys(("lag", "gain", "overflow"), (_SETTING, 'start="1"')),
    "fed": ('causality="output"', 'unit="1"'),
    "twice": ('initial="calculated"', ""),
    "side": ('causality="input"', 'start="0"'),
}


def vat_fmu(library, *, time_unit=None, experiment="", steps="true", separator="/"):
    variables = VAT_VARIABLES | ({"time": ('causality="independent"', f'unit="{time_unit}"')} if time_unit else {})
    listed = "".join(
        f'<ScalarVariable name="{name}" valueReference="{number}" {kind}><Real {more}/></ScalarVariable>'
        for number, (name, (kind, more)) in enumerate(variables.items())
    )
    path = library.with_name(f"vat-{uuid.uuid4().hex}.fmu")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "modelDescription.xml",
            f'<fmiModelDescription fmiVersion="2.0" modelName="vat" guid="1"><CoSimulation modelIdentifier="vat" '
            f'canHandleVariableCommunicationStepSize="{steps}"/><DefaultExperiment {experiment}/>'
            f"<ModelVariables>{listed}</ModelVariables><ModelStructure/></fmiModelDescription>",
        )
        archive.writestr(separator.join(["binaries", fmpy.platform, "vat.so"]), library.read_bytes())
    return path


def tank_library(folder, code=TANK):
    """Every function of both standards that the code has no use for does nothing."""
    headers = "".join((Path(fmpy.__file__).parent / "c-code" / f"fmi{n}Functions.h").read_text() for n in (2, 3))
    idle = sorted(
        name
        for name in set(re.findall(r"#define (fmi\d[A-Z]\w+) +fmi", headers))
        if not re.search(rf"\b{name}\(", code)
    )
    source, library = Path(folder, "tank.c"), Path(folder, "tank.so")
    source.write_text(code + "".join(f"int {name}() {{ return 0; }}\n" for name in idle))
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-lm"], check=True)
    return library


def tank_fmu(library, version, kind, platform=None, dimensions='<Dimension start="2"/>'):
    path = library.with_name(f"tank-{version}-{kind}-{platform}.fmu")
    platform = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
    flags = 'canHandleVariableCommunicationStepSize="true"' if kind == "CoSimulation" else ""
    with zipfile.ZipFile(path, "w") as archive:
        description = DESCRIPTIONS[version].format(kind=kind, flags=flags)
        archive.writestr("modelDescription.xml", description.replace('<Dimension start="2"/>', dimensions))
        archive.write(library, f"binaries/{platform}/tank.{'dll' if 'win' in platform else 'so'}")
    return path
