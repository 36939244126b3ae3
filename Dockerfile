FROM python:3.12-slim
ARG CPU=x86-64-v3
COPY pyproject.toml README.md LICENSE /src/
COPY treemeans /src/treemeans
RUN pip install --no-cache-dir /src && treemeans compile --cpu "$CPU"
