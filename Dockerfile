FROM python:3.11-slim

WORKDIR /opt/flagfix
COPY . .
RUN pip install --no-cache-dir --constraint requirements.txt . \
    && useradd --system flagfix \
    && install -d -o flagfix -m 700 /data

USER flagfix
WORKDIR /data
ENV FLAGFIX_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["flagfix"]
CMD ["run", "--host", "0.0.0.0"]
