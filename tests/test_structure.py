"""What import-linter's layers leave unchecked."""

import grimp
import networkx as nx


def test_no_modules_import_one_another_even_late_or_for_types():
    graph = grimp.build_graph("galegrid", cache_dir=None)
    imports = nx.DiGraph(
        {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    )
    assert imports.has_edge("galegrid.cli.options", "galegrid.experiments.study.file")
    assert [ring for ring in nx.strongly_connected_components(imports) if len(ring) > 1] == []
