"""A sentence goes to a served DistilBERT, and only the client learns its sentiment.

The server sees how many tokens there are, so the client pads them. Both run here, on loopback and
with TLS; between two hosts, each keeps its half. Make the model's folder once:

    pip install torch transformers onnxscript
    python sentiment.py --export distilbert
    python sentiment.py distilbert "A quiet, lovely film."

Any folder with a model.onnx and a tokenizer.json will do. Of a model that gives no two scores, such
as a sentence encoder, the start of the first output is printed.

Needs: pip install 'tokenizers<1'
"""

import argparse
import tempfile
from pathlib import Path

from tokenizers import Tokenizer

import mpc2

CHECKPOINT = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("folder", type=Path)
parser.add_argument("sentence", nargs="?", default="A quiet, lovely film.")
parser.add_argument("--tokens", type=int, default=32, help="the length to pad or cut to")
parser.add_argument("--export", action="store_true", help="download the model into the folder")
arguments = parser.parse_args()
folder: Path = arguments.folder

if arguments.export:
    import torch
    import transformers

    tokenise = transformers.AutoTokenizer.from_pretrained(CHECKPOINT)
    tokenise.save_pretrained(folder)
    network = transformers.AutoModelForSequenceClassification.from_pretrained(CHECKPOINT).eval()
    names, sample = ["input_ids", "attention_mask"], tokenise("Any words.", return_tensors="pt")
    torch.onnx.export(
        network,
        kwargs={name: sample[name] for name in names},
        f=folder / "model.onnx",
        output_names=["logits"],
        dynamic_shapes={name: {1: "tokens"} for name in names},
    )
    raise SystemExit

# The tokenizer is public, and runs at the client.
tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
tokenizer.enable_padding(length=arguments.tokens)
tokenizer.enable_truncation(arguments.tokens)
tokens = tokenizer.encode(arguments.sentence)
encoded = {
    "input_ids": [tokens.ids],
    "attention_mask": [tokens.attention_mask],
    "token_type_ids": [tokens.type_ids],
}

with tempfile.TemporaryDirectory() as keys:
    server_key, server_certificate = mpc2.keygen(Path(keys, "server"))
    client_key, client_certificate = mpc2.keygen(Path(keys, "client"))

    model = mpc2.Model(folder / "model.onnx")
    with model.serve("127.0.0.1:0", key=server_key, peer=client_certificate) as server:
        inputs, output = {name: encoded[name] for name in model.inputs}, model.outputs[0]
        answer = mpc2.Model.query(
            server.address, inputs, [output], key=client_key, peer=server_certificate
        )

scores = answer[output][0]
if scores.shape == (2,):
    negative, positive = mpc2.softmax(scores)
    print(f"positive {positive:.4f}, negative {negative:.4f}")
else:
    print(output, *scores.ravel()[:4].round(3))
