"""sherpa-onnx's offline decoder, on given scores."""

from pathlib import Path

import numpy as np
import onnx
import sherpa_onnx

from wfst.arrays import Float32


def sherpa_labels(export: Path, scores: Float32) -> list[int]:
    """The numbers of the words that it finds. It runs a made-up model, which always gives these scores."""
    make = onnx.helper
    outputs = {"log_probs": scores[None], "length": np.array([len(scores)], np.int64)}
    real = onnx.TensorProto.FLOAT
    whole = onnx.TensorProto.INT64
    network = make.make_graph(
        [
            make.make_node("Constant", [], [name], value=onnx.numpy_helper.from_array(value))
            for name, value in outputs.items()
        ],
        "made-up",
        [
            make.make_tensor_value_info("x", real, [1, "T", 80]),
            make.make_tensor_value_info("x_lens", whole, [1]),
        ],
        [
            make.make_tensor_value_info("log_probs", real, [1, "U", scores.shape[1]]),
            make.make_tensor_value_info("length", whole, [1]),
        ],
    )
    model = make.make_model(network, ir_version=8, opset_imports=[make.make_opsetid("", 13)])
    onnx.save(model, export / "made-up.onnx")
    files = {"model": "made-up.onnx", "tokens": "tokens.txt", "ctc_graph": "HLG.fst"}
    recognizer = sherpa_onnx.OfflineRecognizer.from_zipformer_ctc(
        **{argument: str(export / name) for argument, name in files.items()}
    )
    stream = recognizer.create_stream()
    stream.accept_waveform(16000, np.zeros(16000, np.float32))
    recognizer.decode_stream(stream)
    return list(stream.result.words)
