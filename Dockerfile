FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY shmd /src/shmd
# The code that is compiled here must run on any processor, and not only on the one that builds the image.
ENV NUMBA_CPU_NAME=generic OMP_NUM_THREADS=1
# Versions are bounded in pyproject.toml.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir "/src[metrics]" \
    && shmd compile --shared \
    && useradd --system --uid 10001 --no-create-home shmd \
    && install -d -o shmd /var/lib/shmd

USER 10001
ENV NUMBA_CACHE_DIR=/var/lib/shmd/cache MPLCONFIGDIR=/var/lib/shmd/cache/matplotlib
VOLUME /var/lib/shmd
HEALTHCHECK --interval=30s --timeout=15s --start-period=300s \
    CMD ["shmd", "status", "--alive", "--config", "/etc/shmd/site.toml"]
ENTRYPOINT ["shmd"]
CMD ["run", "--config", "/etc/shmd/site.toml"]
