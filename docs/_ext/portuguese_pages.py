"""Mark the pages under pt/ as Brazilian Portuguese, for screen readers, search engines and translators."""

from sphinx.application import Sphinx

_THEME_TEXTS = {
    "Back to top": "Voltar ao topo",
    "On this page": "Nesta página",
    "Search": "Buscar",
    "Section Navigation": "Nesta seção",
    "Skip to main content": "Ir para o conteúdo",
    "next": "próxima",
    "next page": "próxima página",
    "previous": "anterior",
    "previous page": "página anterior",
}


def mark_language(app: Sphinx, page: str, template: str, context: dict[str, object], doctree: object) -> None:
    if page.startswith("pt/"):
        context["language"] = "pt-BR"
        context["_"] = lambda text: _THEME_TEXTS.get(text, text)  # the theme has no Portuguese of its own


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", mark_language)
