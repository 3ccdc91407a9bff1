"""Exports pretrained models for the table `models`, and compares `mpc2` with onnxruntime on them.

    pip install torch transformers onnxscript onnxruntime scikit-learn pillow
    python crates/mpc-bench/pretrained.py [--mpc2 target/release/mpc2] [NAME...]

The models come from huggingface.co, and go to target/models, or to where MPC2_MODELS says. With
--mpc2, each is then served on loopback, and asked several queries.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import torch
import transformers
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from sklearn.datasets import load_sample_images

Array = NDArray[Any]
Feed = dict[str, Array]

CHECKPOINTS = {
    "minilm": "sentence-transformers/all-MiniLM-L6-v2",
    "distilbert": "distilbert/distilbert-base-uncased-finetuned-sst-2-english",
    "bert-base": "google-bert/bert-base-uncased",
    "resnet-50": "microsoft/resnet-50",
}
SENTENCES = [
    "A quiet film, and a very good one.",
    "The plot drags, the jokes fall flat, and I left at half past nine.",
    "Two parties add numbers that neither of them sees, and only one learns the sum. " * 6,
]
PIXEL_RANGE = (-3, 3)


def sentences(name: str) -> list[Feed]:
    tokenizer = transformers.AutoTokenizer.from_pretrained(CHECKPOINTS[name])
    names = ["input_ids", "attention_mask"] + ["token_type_ids"] * (name != "distilbert")
    padding = {"padding": "max_length", "max_length": 128, "return_token_type_ids": True}
    tokens = [tokenizer([sentence], **padding) for sentence in SENTENCES]
    return [{name: np.array(each[name]) for name in names} for each in tokens]


def photographs(corners: list[tuple[int, int]], step: int) -> list[Feed]:
    """Squares of the two photographs that scikit-learn ships, which are CC BY 2.0 from Flickr."""
    mean, deviation = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])
    squares = [
        image[top : top + 224, left : left + 224][:, ::step]
        for top, left in corners
        for image in load_sample_images().images
    ]
    pixels = [((square / 255 - mean) / deviation).transpose(2, 0, 1) for square in squares]
    return [{"pixel_values": np.ascontiguousarray(each[None], np.float32)} for each in pixels]


def queries_and_samples(name: str) -> tuple[list[Feed], list[Feed]]:
    if name != "resnet-50":
        return sentences(name), []
    # No query has a pixel of a sample.
    return photographs([(100, 230)], -1), photographs([(0, 0), (200, 0)], 1)


def export(name: str, example: Feed, model: Path) -> None:
    model.parent.mkdir(parents=True, exist_ok=True)
    if name == "minilm":
        shutil.copyfile(hf_hub_download("Xenova/all-MiniLM-L6-v2", "onnx/model.onnx"), model)
        return
    kind = {
        "distilbert": transformers.AutoModelForSequenceClassification,
        "resnet-50": transformers.AutoModelForImageClassification,
    }.get(name, transformers.AutoModel)
    network = kind.from_pretrained(CHECKPOINTS[name]).eval()
    arguments = {key: torch.tensor(value) for key, value in example.items()}
    torch.onnx.export(network, (), model, kwargs=arguments, input_names=[*example], verbose=False)


def reference(model: Path, query: Feed) -> Array:
    return np.asarray(onnxruntime.InferenceSession(model).run(None, query)[0])


def describe(model: Path, query: Feed, samples: list[Feed]) -> None:
    def listed(feed: Feed) -> dict[str, object]:
        return {key: (value.shape, value.ravel().tolist()) for key, value in feed.items()}

    description = {
        "inputs": listed(query),
        "ranges": {key: PIXEL_RANGE for key in query if samples},
        "samples": [listed(sample) for sample in samples],
        "expected": reference(model, query).ravel().tolist(),
    }
    model.with_name("query.json").write_text(json.dumps(description))


def files(flag: str, feed: Feed, folder: str) -> list[str]:
    for key, value in feed.items():
        np.save(f"{folder}/{flag}-{key}.npy", value)
    return [f"--{flag}={key}={folder}/{flag}-{key}.npy" for key in feed]


def timed(command: list[str]) -> subprocess.Popen[str]:
    """A child of this process would count its memory too, so GNU time stands between."""
    peak = ["time", "--format=peak %M KiB", *command]
    return subprocess.Popen(peak, stderr=subprocess.PIPE, text=True, start_new_session=True)


def compare(mpc2: str, model: Path, queries: list[Feed], samples: list[Feed], folder: str) -> None:
    serve = [mpc2, "serve", str(model), "--listen=127.0.0.1:0", "--plaintext"]
    if samples:
        stacked = {key: np.concatenate([each[key] for each in samples]) for key in samples[0]}
        serve += ["--range={}..{}".format(*PIXEL_RANGE), *files("calibrate", stacked, folder)]
    server = timed(serve)
    assert server.stderr
    try:
        greeting = server.stderr.readline()
        if not greeting.startswith("listening on"):
            raise SystemExit(greeting + server.stderr.read())
        infer = [mpc2, "infer", f"--connect={greeting.split()[-1]}", "--plaintext"]
        for query in queries:
            client = timed([*infer, f"--output={folder}/y.npy", *files("input", query, folder)])
            print("  client:", *client.communicate()[1].splitlines())
            if client.returncode:
                raise SystemExit(client.returncode)
            ours, theirs = np.load(f"{folder}/y.npy"), reference(model, query)
            lengths = np.linalg.norm(ours, axis=-1) * np.linalg.norm(theirs, axis=-1)
            cosine = ((ours * theirs).sum(axis=-1) / lengths).min()
            print(f"  off by at most {abs(ours - theirs).max():.4f}, least cosine {cosine:.7f}")
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGINT)
            print("  server:", server.communicate()[1].splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CHECKPOINTS))
    parser.add_argument("--mpc2", help="the command to compare with onnxruntime; needs GNU time")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(CHECKPOINTS):
        parser.error(f"there is no model {unknown.pop()}")
    for name in arguments.names or CHECKPOINTS:
        print(name, flush=True)
        model = Path(os.environ.get("MPC2_MODELS", "target/models"), name, "model.onnx")
        queries, samples = queries_and_samples(name)
        if not model.with_name("query.json").exists():
            export(name, queries[0], model)
            describe(model, queries[0], samples)
        if arguments.mpc2:
            with tempfile.TemporaryDirectory() as folder:
                compare(arguments.mpc2, model, queries, samples, folder)


if __name__ == "__main__":
    main()
