"""Containers made from plain sections, for tests of the container and of what lies in one."""

from tgstore.container.reader import Container
from tgstore.container.writer import ContainerWriter


def write_container(path, sections, properties=None):
    with ContainerWriter(path, len(sections), 1000) as writer:
        for name, data in sections.items():
            writer.add(name, [data], len(data))
        writer.commit(properties or {})
    return Container(path)


def read_sections(path):
    """But for the page checksums."""
    container = Container(path)
    return {name: container.view(name).tobytes() for name in list(container.sections)[:-1]}
