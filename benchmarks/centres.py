"""The cost of a median and of a circumcenter, in means of the same sample, for the samples in TREEMEANS_CORPUS."""

import json
import os
from pathlib import Path

import treemeans as tm

if __name__ == "__main__":
    corpus = Path(os.environ["TREEMEANS_CORPUS"])
    print("| Sample | Mean | Median, in means | Circumcenter, in means |\n| --- | --- | --- | --- |")
    for name, answer in json.loads((corpus / "expected.json").read_text()).items():
        sample = tm.read(corpus / name, rooted=answer["rooted"], burnin=0)
        mean, median, circumcenter = (
            min(centre(sample, threads=1).seconds for _ in range(3)) for centre in (tm.mean, tm.median, tm.circumcenter)
        )
        print(f"| {name} | {mean * 1e3:.1f} ms | {median / mean:.1f} | {circumcenter / mean:.1f} |")
