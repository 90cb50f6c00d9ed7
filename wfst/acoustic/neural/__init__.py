"""Neural CTC models: ONNX files, run by onnxruntime, and checkpoints, run by Transformers."""
