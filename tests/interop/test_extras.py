from processes import run_python


def test_without_pytorch_the_adapter_names_its_extra():
    code = """
        import sys
        sys.modules["torch"] = None
        try:
            import tgstore.pyg
        except ImportError as error:
            print(error)
    """
    assert "pip install 'tgstore[pyg]'" in run_python(code)
