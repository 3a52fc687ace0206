"""The full model in JAGS, written source by source with nothing integrated out."""

import shutil
import subprocess

import numpy as np

MODEL = """
model {
  for (k in 1:K) {
    theta[k] ~ dnorm(m[k], 1 / s2[k])
    doubted[k] ~ dbern(w[k])
    wide[k] ~ dgamma(shape[1], rate[1])
    narrow[k] ~ dgamma(shape[2], rate[2])
    predicted[k] ~ dnorm(theta[k], ifelse(doubted[k], wide[k], narrow[k]))
  }
  mu <- inprod(p, predicted)
  %s
}
"""
KNOWN = "x ~ dnorm(mu, 1 / se2)"
UNKNOWN = """tau ~ dgamma(df / 2, df * guess / 2)
  x ~ dnorm(mu, tau * n / 4)
  pooled ~ dgamma((n - 2) / 2, (n - 2) * tau / 2)"""


def prepare(folder, prior, trial, *, iterations, monitor=("mu",), thin=1):
    shape, rate = zip(prior.mixture.discount, prior.mixture.borrow, strict=True)
    data = {"K": len(prior.w), "m": prior.sources.estimate, "s2": prior.sources.variance, "w": prior.w}
    data |= {"p": prior.weights, "shape": shape, "rate": rate, **trial}
    model = MODEL % (KNOWN if "se2" in trial else UNKNOWN)
    write(folder, model, data, iterations=iterations, monitor=monitor, thin=thin)


def write(folder, model, data, *, iterations, monitor, thin):
    lines = (f"{name} <- c({', '.join(map(str, np.ravel(value)))})" for name, value in data.items())
    (folder / "data.R").write_text("\n".join(lines) + "\n")
    (folder / "model.bug").write_text(model)
    (folder / "seed.R").write_text('".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n')
    script = [
        "model in model.bug",
        "data in data.R",
        "compile",
        "parameters in seed.R",
        "initialize",
        "update 3000",
    ]
    script += [*(f"monitor {name}, thin({thin})" for name in monitor), f"update {iterations}", "coda *"]
    (folder / "script").write_text("\n".join(script) + "\n")


def run(folder, script="script"):
    # On Windows it is a batch file, which is found only by its full name.
    subprocess.run([shutil.which("jags") or "jags", script], cwd=folder, check=True, capture_output=True)


def draws(folder):
    names = [line.split()[0] for line in (folder / "CODAindex.txt").read_text().splitlines()]
    return dict(zip(names, np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(names), -1), strict=True))
